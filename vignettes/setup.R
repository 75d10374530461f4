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

# Leaves the top of the figure for a key, and draws that after the panels.
with_key <- function(layout, panels, labels, colours, ..., left = 4.2, outer = 0, lwd = 2) {
  par(mfrow = layout, mar = c(4, left, 2, 0.6), oma = c(0, outer, 2, 0), cex = 0.75)
  force(panels)
  par(fig = c(0, 1, 0, 1), oma = rep(0, 4), mar = rep(0, 4), new = TRUE)
  plot.new()
  legend(
    "top", labels, col = colours, lwd = lwd, horiz = TRUE, bty = "n", ...,
    text.width = strwidth(paste0(labels, "m"))
  )
}

# A panel for each table, of relative efficiency against its first sampler.
plot_relative <- function(tables) {
  ratios <- lapply(tables, function(table) by_measure(table, "ref")[-1, , drop = FALSE])
  colours <- hcl.colors(nrow(ratios[[1]]), "Dark 3")
  panel <- function(ratio, title) {
    log_bars(
      ratio, colours, range(ratios, 0.5, na.rm = TRUE) * c(0.8, 1.25), main = title,
      ylab = paste("Efficiency over", tables[[1]]$sampler[1]), las = 2,
      names.arg = sub("_case", "", colnames(ratio))
    )
  }
  with_key(
    c(1, length(tables)), Map(panel, ratios, names(tables)), rownames(ratios[[1]]), colours,
    lwd = 7, seg.len = 0.6
  )
}
