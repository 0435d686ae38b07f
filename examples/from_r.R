# Fit with npmle from R. Run it as:
#   RETICULATE_PYTHON=.venv/bin/python Rscript examples/from_r.R
npmle <- reticulate::import("npmle", convert = FALSE)

# Lists cross over in every version of reticulate and NumPy; arrays need versions that match.
as_rows <- function(table) unname(lapply(asplit(as.matrix(table), 1), function(row) as.list(unname(row))))
as_vector <- function(array) unlist(reticulate::py_to_r(array$tolist()))

data(cancer, package = "npsurv")
model <- npmle$IntervalCensoredNPMLE(closed = "right")$fit(as_rows(cancer[c("L", "R")]))

cat(reticulate::py_str(model$summary()), "\n\n")
print(data.frame(month = c(12, 24, 36), cdf = as_vector(model$predict_cdf(c(12, 24, 36)))))
