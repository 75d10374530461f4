# Draws the README's plot from the one-core rows of the table in the performance page.
# Usage: Rscript speed-plot.R ../../docs/performance.md ../../man/figures/speed.png

files <- commandArgs(trailingOnly = TRUE)
rows <- grep("^\\|[^|]+\\| 1 \\|", readLines(files[1]), value = TRUE)
table <- read.table(text = gsub(",(\\d)", "\\1", rows), sep = "|", strip.white = TRUE)
case <- factor(table[[2]], rev(unique(table[[2]])))
sampler <- factor(table[[4]], unique(table[[4]]))
colours <- c("black", hcl.colors(nlevels(sampler) - 1, "Dark 3"))
symbols <- c(16, 17, 2, 0, 4)

png(files[2], 1400, 700, res = 170)
par(mar = c(4, 8, 2.5, 1))
plot(
  table[[8]], case, log = "x", type = "n", axes = FALSE, ylab = "",
  ylim = c(0.6, nlevels(case) + 0.4),
  xlab = "Worst-case effective draws per second, whole call, one core"
)
abline(h = seq_len(nlevels(case)), col = "grey88")
points(table[[8]], case, pch = symbols[sampler], col = colours[sampler], cex = 1.3)
ticks <- 10^(-2:5)
axis(1, ticks, format(ticks, scientific = FALSE, big.mark = ",", drop0trailing = TRUE, trim = TRUE))
axis(2, seq_len(nlevels(case)), levels(case), las = 1, tick = FALSE)
legend("bottom", levels(sampler), pch = symbols, col = colours, horiz = TRUE, bty = "n",
       inset = 1, xpd = TRUE, cex = 0.85)
invisible(dev.off())
