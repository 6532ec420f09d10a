//! The controller that turns ArrayJobs into pods.
