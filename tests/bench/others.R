# Times one of R's other packages: Rscript others.R PACKAGE FILE COUNT. Prints seconds.
args <- commandArgs(trailingOnly = TRUE)
suppressMessages({
  library(survival)
  library(args[1], character.only = TRUE)
})
data <- read.csv(args[2])
count <- as.integer(args[3])

jobs <- list(
  # The last `count` columns are markers.
  survival = function() {
    outcome <- Surv(data$time, data$event)
    for (marker in data[tail(names(data), count)]) survdiff(outcome ~ marker)
  },
  cmprsk = function() {
    for (i in seq_len(count)) cuminc(data$time, data$status, sample(data$group))
  },
  maxstat = function() {
    maxstat.test(
      Surv(time, event) ~ marker, data,
      smethod = "LogRank", pmethod = "condMC", B = count
    )
  }
)
cat(median(replicate(3, system.time(jobs[[args[1]]]())[["elapsed"]])))
