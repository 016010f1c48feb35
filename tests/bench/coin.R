# Times R's coin: Rscript coin.R FILE RESAMPLES, or Rscript coin.R loop TRIALS.
# Prints seconds.
suppressMessages(library(coin))
args <- commandArgs(trailingOnly = TRUE)
count <- as.integer(args[2])

test <- function(data, resamples) {
  null <- approximate(nresample = resamples)
  pvalue(logrank_test(Surv(time, event) ~ factor(group), data, distribution = null))
}

simulated <- function() {
  survival <- c(rexp(40, 1 / 25), rexp(40, 1 / 12.5))
  censoring <- runif(80, 12, 60)
  data.frame(
    time = pmin(survival, censoring),
    event = survival <= censoring,
    group = rep(1:2, each = 40)
  )
}

invisible(test(simulated(), 99))
if (args[1] == "loop") {
  cat(system.time(for (i in seq_len(count)) test(simulated(), 999))[["elapsed"]])
} else {
  data <- read.csv(args[1])
  cat(median(replicate(5, system.time(test(data, count))[["elapsed"]])))
}
