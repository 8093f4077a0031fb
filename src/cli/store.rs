//! Moving from one database to another.

pub fn copy(_: &std::path::Path, _: &str, _: Option<&str>) -> Result<(), super::Failure> {
    Err("only SQLite is supported".into())
}
