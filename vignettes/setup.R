# What the vignettes share. The files in results/ come from inst/benchmarks/case-studies.R.

knitr::opts_chunk$set(collapse = TRUE, comment = "#>", fig.width = 7, fig.height = 4)
options(digits = 3, width = 100)

# One column of an efficiency table, with a row per sampler and a column per measure.
by_measure <- function(table, column) {
  in_order <- lapply(table[c("sampler", "measure")], function(x) factor(x, unique(x)))
  tapply(table[[column]], in_order, identity)
}

# Bars of relative efficiency against the table's first sampler, which stands at one.
plot_relative <- function(table, title, limits, key = TRUE) {
  ratios <- by_measure(table, "ref")[-1, , drop = FALSE]
  colours <- hcl.colors(nrow(ratios), "Dark 3")
  barplot(
    log10(ratios), beside = TRUE, col = colours, border = NA, main = title, axes = FALSE,
    ylim = log10(limits) + c(-0.05, 0.45 * diff(log10(limits))),
    ylab = paste("Efficiency over", table$sampler[1]),
    names.arg = sub("_case", "", colnames(ratios))
  )
  ticks <- c(0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100)
  axis(2, log10(ticks), ticks, las = 1)
  abline(h = 0)
  if (key) legend("topleft", rownames(ratios), fill = colours, border = NA, bty = "n")
}
