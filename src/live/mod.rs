//! A performance: what the entries so far mean, and the stage that plays it. It is given the time and its files.

pub mod core;
pub mod import;
pub mod session;
pub mod stage;
pub mod survey;
