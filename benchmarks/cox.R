# Times coxph with riskRegression::ate on the Rotterdam data, for regression.py. It needs boot too.
# It standardises the risk of death by 5 years over everyone's covariates.
suppressMessages({
  library(survival)
  library(riskRegression)
})
d <- read.csv("examples/data/rotterdam.csv")
d <- transform(d, years = days / 365.25, hormon = factor(hormon), size = factor(size), nodes = log(nodes))

estimate <- function(...) {
  fit <- coxph(Surv(years, died) ~ hormon + age + nodes + chemo + size, d, x = TRUE, y = TRUE)
  ate(fit, treatment = "hormon", data = d, times = 5, verbose = FALSE, ...)
}
report <- function(title, ...) {
  seconds <- system.time(result <- estimate(...))[["user.self"]]
  name <- paste0("`coxph` and `ate` ", packageVersion("riskRegression"), " by ", title)
  with(result$diffRisk, cat(sprintf("%s\t%f\t%.4f\t%f\n", name, estimate, se, seconds)))
}
invisible(estimate())
report("its influence function")
set.seed(1)
report("200 bootstrap samples", B = 200)
