"""Array routines that know nothing of estimators, labels or threads."""
