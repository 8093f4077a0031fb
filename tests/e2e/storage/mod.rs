//! Stored data stays whole through imports, outages, wrong clocks and stops, and stays within its limits.

mod clock;
mod growth;
mod import;
mod payments;
mod process;
mod temporary;
mod tls;
