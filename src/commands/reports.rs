//! What the network looks like just now, as data.
