//! The ASI MS-2000.
