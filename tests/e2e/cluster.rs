//! Many proxies as one network.
