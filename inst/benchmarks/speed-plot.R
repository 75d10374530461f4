# Draws the README's plot, and prints the first table of the performance page.
# Usage: Rscript speed-plot.R ../../docs/performance.csv ../../man/figures/speed.png

files <- commandArgs(trailingOnly = TRUE)
table <- read.csv(files[1])
table <- table[table$sampler != "earlier", ]
case <- factor(table$case, rev(unique(table$case)))
sampler <- factor(table$sampler, unique(table$sampler))
colours <- c("black", hcl.colors(nlevels(sampler) - 1, "Dark 3"))
symbols <- c(16, 17, 2, 0, 4)

png(files[2], 1400, 900, res = 170)
par(mar = c(4, 12, 2.5, 1.5))
plot(
  table$ess_per_second, case, log = "x", type = "n", axes = FALSE, ylab = "",
  xlab = "Worst-case effective draws per second, whole call, one core"
)
abline(h = seq_len(nlevels(case)), col = "grey88")
points(table$ess_per_second, case, pch = symbols[sampler], col = colours[sampler], cex = 1.3)
ticks <- 10^(-2:5)
axis(1, ticks, format(ticks, scientific = FALSE, big.mark = ",", drop0trailing = TRUE, trim = TRUE))
axis(2, seq_len(nlevels(case)), levels(case), las = 1, tick = FALSE)
legend("bottom", levels(sampler), pch = symbols, col = colours, horiz = TRUE, bty = "n",
       inset = 1, xpd = TRUE, cex = 0.8)
invisible(dev.off())

figure <- function(x) prettyNum(signif(x, 3), big.mark = ",", scientific = FALSE)
for (rows in rev(split(table, case))) {
  others <- rows[!rows$sampler %in% c("atune", "rstan"), ]
  best <- others[which.min(others$ratio), ]
  cells <- c(
    rows$kind[1], rows$case[1], figure(c(rows$seconds[1], rows$ess_per_second[1])),
    figure(rows$ratio[rows$sampler == "rstan"]),
    if (nrow(best)) paste0(figure(best$ratio), " (", best$sampler, ")") else ""
  )
  cat("|", paste(cells, collapse = " | "), "|\n")
}
