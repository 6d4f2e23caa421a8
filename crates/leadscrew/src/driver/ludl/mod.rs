//! The Ludl MAC 5000.
