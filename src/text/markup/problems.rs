//! Errors and warnings about markup.

use super::tags::MAX_PAYLOAD;
use crate::yaml::InvalidValue;
use crate::yaml::spelling::UnknownName;
use crate::yaml::tree::ValueError;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{tag}: {cause}")]
pub struct MarkupError {
    /// The tag as it was written.
    pub(super) tag: String,
    pub(super) cause: TagError,
}

impl ValueError for MarkupError {}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TagError {
    #[error(transparent)]
    Argument(#[from] InvalidValue),
    #[error(transparent)]
    UnknownAction(#[from] UnknownName),
    #[error("this tag needs {what}, for example: {example}")]
    MissingArgument { what: &'static str, example: &'static str },
    #[error("the component `{0}` needs a value after it, for example: <hover:show_item:bow:1:damage:5>")]
    MissingComponentValue(String),
    #[error("a payload may have at most {MAX_PAYLOAD} characters. Use a shorter payload.")]
    PayloadTooLong,
    /// An error in markup that is an argument, such as a hover text.
    #[error(transparent)]
    Inner(Box<MarkupError>),
}

impl From<MarkupError> for TagError {
    fn from(error: MarkupError) -> Self {
        Self::Inner(error.into())
    }
}

/// Markup that loads, but will not be shown as its author meant.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{tag}: {cause}")]
pub struct MarkupWarning {
    /// The tag as it was written.
    pub tag: String,
    pub(super) cause: TagWarning,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum TagWarning {
    #[error("this is not a tag, so it is shown as text. Did you mean `{0}`?")]
    Misspelled(&'static str),
    #[error("this is not a colour, so it is shown as text. Use six hex digits, such as <#ff8800>.")]
    InvalidHex,
    #[error("these arguments are not valid, so the tag is shown as text. Check them against docs/text.md.")]
    InvalidArguments,
    #[error("`{0}` is not a valid name, so the default font is used. Use a name such as pack:font.")]
    InvalidFont(String),
    #[error("the phase is ignored, because it is not {0}.")]
    InvalidPhase(&'static str),
    #[error("`{0}` is left out of the tooltip, because the proxy cannot read it. You can remove it.")]
    UnreadableComponent(String),
}
