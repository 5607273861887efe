//! Concrete evaluation: values, successors and reachable states.
