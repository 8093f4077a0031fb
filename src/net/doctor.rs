//! Trying each backend, to say what is wrong with it.
