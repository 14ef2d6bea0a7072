# Times riskRegression::ate on the Rotterdam data, for adjusting.py. It needs the package boot too.
# It estimates the risk of death by 5 years, weighted for treatment and for censoring.
suppressMessages({
  library(survival)
  library(prodlim)
  library(riskRegression)
})
d <- read.csv("examples/data/rotterdam.csv")
d <- transform(d, years = days / 365.25, hormon = factor(hormon), size = factor(size),
               grade = as.integer(grade == 3), nodes = log(nodes), pgr = log1p(pgr), er = log1p(er))

estimate <- function(...) {
  treatment <- glm(hormon ~ age + meno + size + grade + nodes + pgr + er + chemo, binomial, d)
  censoring <- coxph(Surv(years, died == 0) ~ strata(hormon), d, x = TRUE, y = TRUE)
  ate(event = c("years", "died"), treatment = treatment, censor = censoring, data = d, times = 5,
      cause = 1, estimator = "IPTW", verbose = FALSE, ...)
}
report <- function(title, ...) {
  seconds <- system.time(result <- estimate(...))[["user.self"]]
  name <- paste0("`ate` ", packageVersion("riskRegression"), " by ", title)
  with(result$diffRisk, cat(sprintf("%s\t%f\t%.3f\t%f\n", name, estimate, se, seconds)))
}
invisible(estimate())
report("its influence function")
set.seed(1)
report("200 bootstrap samples", B = 200)
