"""The scikit-learn estimators: thin fronts that read tables and hold a fit."""
