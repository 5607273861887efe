---- MODULE TLCExt ----
\* The operators that only steer TLC, and leave a value as it is.
LOCAL INSTANCE TLC

AssertEq(actual, wanted) == actual = wanted
TLCNoOp(value) == value
TLCCache(value, key) == value
TLCEvalDefinition(value) == value
====
