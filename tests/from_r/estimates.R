# Draws 60 small studies and writes them, with what R's survival estimates from them.
# Run it in this folder: Rscript estimates.R
library(survival)
set.seed(1)
studies <- values <- NULL
for (study in 1:60) {
  groups <- 2 + study %% 3
  n <- sample(c(4, 6, 10, 20), 1)
  d <- data.frame(study, group = rep(letters[1:groups], each = n))
  d$stratum <- sample(if (study %% 2) 1 else 1:2, nrow(d), TRUE)
  d$time <- ceiling(rexp(nrow(d)) * sample(c(2, 5, 50), 1))  # mostly heavy ties
  d$event <- rbinom(nrow(d), 1, sample(c(0.6, 0.8, 1), 1))
  keep <- function(what, value) {
    values <<- rbind(values, data.frame(study, what, value = signif(unname(c(value)), 10)))
  }
  curves <- survfit(Surv(time, event) ~ group, d, conf.type = "log-log")
  keep("median", summary(curves)$table[, "median"])
  keep("median_low", summary(curves)$table[, "0.95LCL"])
  keep("median_high", summary(curves)$table[, "0.95UCL"])
  keep("follow_up", summary(survfit(Surv(time, 1 - event) ~ group, d))$table[, "median"])
  logrank <- survdiff(Surv(time, event) ~ group + strata(stratum), d)
  keep("expected", rowSums(as.matrix(logrank$exp)))
  at <- summary(curves, times = c(2, 3.5), extend = TRUE)
  keep("at_risk", at$n.risk)
  keep("survival", at$surv)
  keep("survival_low", at$lower)
  keep("survival_high", at$upper)
  model <- Surv(time, event) ~ group + strata(stratum)
  fit <- tryCatch(coxph(model, d, eps = 1e-11), warning = function(w) NULL)
  if (!is.null(fit) && !anyNA(coef(fit))) {  # R warns of infinite ratios
    keep("estimate", exp(coef(fit)))
    keep("low", exp(confint(fit)[, 1]))
    keep("high", exp(confint(fit)[, 2]))
    keep("pvalue", summary(fit)$coefficients[, 5])
    try(keep("proportional_pvalue", cox.zph(fit)$table["GLOBAL", "p"]), silent = TRUE)
  }
  studies <- rbind(studies, d)
}
write.csv(studies, "studies.csv", row.names = FALSE, quote = FALSE)
write.csv(values, "estimates.csv", row.names = FALSE, quote = FALSE)
