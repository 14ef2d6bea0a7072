# The seconds that rpact takes to simulate one trial of the design in log_rank.py, its power, and
# the bounds on P. The arguments are the number of subjects and the hazard ratio.
suppressMessages(library(rpact))
arguments <- as.numeric(commandArgs(trailingOnly = TRUE))
design <- getDesignGroupSequential(
  typeOfDesign = "asOF", informationRates = c(0.5, 1), alpha = 0.025
)
run <- function(trials) {
  getSimulationSurvival(
    design, median2 = 12, hazardRatio = arguments[2], directionUpper = FALSE,
    accrualTime = c(0, 18), maxNumberOfSubjects = arguments[1],
    plannedEvents = round(c(0.35, 0.7) * arguments[1]), maxNumberOfIterations = trials, seed = 1
  )
}
invisible(run(10))
times <- replicate(3, sum(system.time(found <<- run(20000))[1:2]))
cat(min(times) / 20000, found$overallReject, 1 - design$stageLevels, "\n")
