# Writes one made-up trial in each statistics program's format: Rscript write.R
library(haven)
trial <- data.frame(
  id = c("001", "002", "003", "004", "005", "006", "007", "008"),
  days = c(5, 12, 30, 7, 21, 44, 9, 60),
  status = c(1, 1, 0, 1, 1, 0, 1, 0),
  arm = c(1, 1, 1, 1, 2, 2, 2, 2),
  site = c("North  ", "South", "", "North", "South", "North", "South", "North"),
  age = c(61, 55, NA, 70, 48, 66, 59, 63),
  seen = as.Date("2021-01-03") + c(0:6, NA)
)
write_xpt(trial, "trial_v5.xpt", version = 5, name = "TRIAL")
write_xpt(trial, "trial_v8.xpt", version = 8, name = "TRIAL")
for_sas <- trial
attr(for_sas$arm, "format.sas") <- "ARMF"
write_sas(for_sas, "trial.sas7bdat")

trial$status <- labelled(trial$status, c(Alive = 0, Died = 1))
trial$arm <- labelled(trial$arm, c(Placebo = 1, Drug = 2))
trial$age[3] <- tagged_na("a")
trial$age <- labelled(trial$age, c(Refused = tagged_na("a")))
write_dta(trial, "trial.dta")
write_dta(trial, "trial_stata8.dta", version = 8)
trial$age <- labelled_spss(c(61, 55, 999, 70, 48, 66, 59, 63), c(Refused = 999), 999)
write_sav(trial, "trial.sav")
write_sav(trial, "trial.zsav", compress = "zsav")

# The data file is mostly padding.
system2("gzip", c("-9nf", "trial.sas7bdat"))
print(survival::survdiff(survival::Surv(days, status) ~ arm, zap_labels(trial))$chisq)
