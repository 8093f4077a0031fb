//! A job as the HTTP API shows it.

use jiff::Timestamp;
use serde::Serialize;
use utoipa::ToSchema;

#[derive(Clone, Serialize, ToSchema)]
pub struct Job {
    /// What the job has locked, which is usually a server.
    pub subject: String,
    pub title: String,
    pub by: String,
    #[schema(value_type = String, format = DateTime)]
    pub began: Timestamp,
    pub state: JobState,
    /// The progress of the current step, from 0 to 1.
    pub share: f32,
    /// The current step, or the result if the job has ended.
    pub detail: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum JobState {
    Running,
    Done,
    Failed,
}
