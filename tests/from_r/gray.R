# Writes gray_studies.csv and gray.csv, from cmprsk. Run it in this folder.
suppressMessages(library(cmprsk))
set.seed(1)
studies <- results <- NULL
for (study in 1:12) {
  n <- c(25, 60, 120)[study %% 3 + 1]
  data <- data.frame(
    study = study,
    time = ceiling(rexp(n) * c(2, 10, 1000, 4)[study %% 4 + 1]),
    status = sample(0:3, n, TRUE, c(3, 4, 2, 1)),
    group = sample(rep_len(c(1, 1:(2 + (study > 6))), n)),
    stratum = sample(1 + (study %% 5 < 2), n, TRUE)
  )
  fit <- with(data, cuminc(time, status, group, stratum))
  at <- median(data$time[data$group == 1])
  point <- timepoints(fit, at)
  studies <- rbind(studies, data)
  results <- rbind(results, data.frame(
    study = study, statistic = fit$Tests["1", "stat"], at = at,
    incidence = point$est["1 1", 1], variance = point$var["1 1", 1]
  ))
}
write.csv(studies, "gray_studies.csv", row.names = FALSE, quote = FALSE)
write.csv(results, "gray.csv", row.names = FALSE, quote = FALSE)
