# What the vignettes share. The files in results/ come from inst/benchmarks/, but for the
# paper's own figures in published.csv.

knitr::opts_chunk$set(collapse = TRUE, comment = "#>", fig.width = 7, fig.height = 4)
options(digits = 3, width = 100)

# One column of an efficiency table, with a row per sampler and a column per measure.
by_measure <- function(table, column) {
  in_order <- lapply(table[c("sampler", "measure")], function(x) factor(x, unique(x)))
  tapply(table[[column]], in_order, identity)
}

# Bars of ratios on a log scale, which rise or fall from one. Returns their places.
log_bars <- function(ratios, colours, limits, ...) {
  at <- barplot(
    log10(ratios), ..., beside = TRUE, col = colours, border = NA, axes = FALSE,
    ylim = log10(limits)
  )
  ticks <- c(0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300)
  axis(2, log10(ticks), ticks, las = 1)
  abline(h = 0)
  at
}

# Relative efficiency against the table's first sampler.
plot_relative <- function(table, title, limits, key = TRUE) {
  ratios <- by_measure(table, "ref")[-1, , drop = FALSE]
  colours <- hcl.colors(nrow(ratios), "Dark 3")
  log_bars(
    ratios, colours, limits * c(0.9, (limits[2] / limits[1])^0.45), main = title,
    ylab = paste("Efficiency over", table$sampler[1]),
    names.arg = sub("_case", "", colnames(ratios))
  )
  if (key) legend("topleft", rownames(ratios), fill = colours, border = NA, bty = "n")
}
