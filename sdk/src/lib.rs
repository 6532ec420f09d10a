//! Exact SQL over NetCDF, HDF5 and Zarr files, in fixed memory. The `arrayjob` command is built on this library.
//!
//! ```
//! use arrayjob_sdk::{Session, Values};
//!
//! # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let directory = tempfile::tempdir()?;
//! # std::env::set_current_dir(&directory)?;
//! # let mut file = netcdf::create("tas.nc")?;
//! # file.add_dimension("time", 3)?;
//! # file.add_dimension("station", 2)?;
//! # file.add_variable::<f32>("tas", &["time", "station"])?.put_values(&[1_f32, 10., 5., 30., 2., 20.], ..)?;
//! # drop(file);
//! // tas.nc has three steps at two stations: 1, 5, 2 and 10, 30, 20.
//! let session = Session::default();
//! let result = session.collect("SELECT median(tas) AS m FROM 'tas.nc' GROUP BY station").await?;
//! assert_eq!(result.schema().variables[0].name, "m");
//! assert_eq!(result.columns(), [Values::F32(vec![2.0, 20.0])]);
//!
//! let status = session.write("SELECT max(tas) AS hottest FROM 'tas.nc'", "hottest.csv").await?;
//! assert_eq!(status.result.unwrap()["hottest"], 30.0);
//! # Ok(()) }
//! ```
//!
//! Every call gives a [`Failure`] whose [kind](FailureKind) says whose fault it is:
//!
//! ```
//! use arrayjob_sdk::{FailureKind, Session};
//!
//! # #[tokio::main] async fn main() {
//! let session = Session::default();
//! let misspelt = session.collect("SELECT meen(tas) FROM 'tas.nc'").await.unwrap_err();
//! assert_eq!(misspelt.kind, FailureKind::InvalidQuery);
//! let absent = session.collect("SELECT mean(tas) FROM 'absent.nc'").await.unwrap_err();
//! assert_eq!(absent.kind, FailureKind::InvalidInput);
//! # }
//! ```
//!
//! The calls need a multi-threaded tokio runtime. To drop one's future cancels it, and leaves no output behind.

mod session;

pub use arrayjob_array::{ResultSchema, Values};
pub use arrayjob_coordinator::{Explained, Explanation, Feeder, Job, Link, Output, Target, WorkerProvisioner};
pub use arrayjob_crds::{ArrayDatasetStatus, ArrayJobSpec, ArrayJobStatus, DatasetWork, IndexStatus};
pub use arrayjob_datasets::{Indexed, Inspected};
pub use arrayjob_executor::Forecast;
pub use arrayjob_executor::files::{Root, Roots, Secrets};
pub use arrayjob_executor::machine::detect_resources;
pub use arrayjob_index::Distribution;
pub use arrayjob_output::{Collected, Tenant};
pub use arrayjob_planner::Site;
pub use arrayjob_planner::physical::{Method, Resources};
pub use arrayjob_protocol::{Failure, FailureKind};

pub use self::session::Session;
