# A regression whose density is another package's C code, compiled around that call and not at all.
# Usage: Rscript calls.R. It needs the package actuar.

source("common.R")

set.seed(1)
design <- cbind(1, matrix(rnorm(1000 * 19), 1000))
y <- actuar::rllogis(1000, 3, scale = exp(design %*% rnorm(20, sd = 0.2)))
density <- function(x) {
  scale <- exp(drop(design %*% x[1:20]))
  sum(actuar::dllogis(y, exp(x[[21]]), scale = scale, log = TRUE), dnorm(x, 0, 5, log = TRUE))
}

table <- do.call(rbind, lapply(c(TRUE, FALSE), function(compile) {
  run <- observe_run(atune(model_custom(density, parameters = 21, compile = compile), seed = 1))
  data.frame(compile, ess = worst_case(run$value)$ess, run[c("seconds", "problems")])
}))
table$rate <- table$ess / table$seconds
show_table(transform(table, gain = rate / rate[2]))
