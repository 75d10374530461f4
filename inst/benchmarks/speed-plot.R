# Draws the README's plot, and prints the first table of the performance page.
# Usage: Rscript speed-plot.R ../../docs/performance.csv ../../man/figures/speed.png

files <- commandArgs(trailingOnly = TRUE)
table <- read.csv(files[1])
case <- factor(table$case, rev(unique(table$case)))
# A peer's variants share its symbol.
family <- sub(",.*", "", table$sampler)
family[family %in% c("rstanarm", "MCMClogit")] <- "others"
sampler <- factor(family, c("atune", "nutpie", "stanli", "rstan", "others"))
colours <- c("black", hcl.colors(3, "Dark 3"), "grey50")
symbols <- c(16, 17, 15, 2, 4)

png(files[2], 1400, 1050, res = 170)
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
least <- over_rstan <- numeric()
for (rows in rev(split(table, case))) {
  ratio <- function(peers) min(rows$ratio[rows$sampler %in% peers])
  least <- c(least, ratio(setdiff(rows$sampler, "atune")))
  ratios <- c(
    ratio(c("rstan", "rstan, dense")), ratio("stanli"), ratio("nutpie"), ratio("nutpie, low rank")
  )
  over_rstan <- c(over_rstan, ratios[1])
  cells <- vapply(signif(ratios, 2), figure, "")
  is_fastest <- ratios == least[length(least)]
  cells[is_fastest] <- paste0("**", cells[is_fastest], "**")
  ours <- vapply(signif(c(rows$seconds[1], rows$ess_per_second[1]), 2), figure, "")
  cat("|", paste(c(rows$kind[1], rows$case[1], ours, cells), collapse = " | "), "|\n")
}

# A ratio is rough where the peers' chains often do not mix.
is_rough <- rev(levels(case)) == "Lotka-Volterra"
means <- vapply(list(least, over_rstan), function(x) signif(exp(mean(log(x[!is_rough]))), 2), 0)
cat("\nGeometric means without the rough row, over the fastest peer and over rstan:", means, "\n")
