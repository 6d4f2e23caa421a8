//! Ludl MAC 5000.
