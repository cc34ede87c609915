//! A performance: what the entries so far mean, and the stage that plays it. Nothing here knows of terminals.

pub mod core;
pub mod import;
pub mod session;
pub mod stage;
pub mod survey;
