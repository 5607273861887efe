---- MODULE Json ----
\* Nothing is written. The operators that read files or make JSON text have no value here.
JsonSerialize(file, value) == TRUE
ndJsonSerialize(file, value) == TRUE
====
