"""Any metric of predictions or returns, with errors from the jackknife."""
