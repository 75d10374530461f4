# The tables and plots of the vignette on the paper's benchmarks.

read_runs <- function(file) {
  read.csv(file, comment.char = "#", colClasses = c(steps = "character", noise = "character"))
}
runs <- read_runs("results/benchmarks.csv")
published <- read_runs("results/published.csv")
both <- list(ours = runs[runs$experiment == "lengths", ], paper = published)
measures <- c(minESS = "min", meanESS = "mean", multiESS = "multi")
targets <- c("G500", "G1000", "G2000", "German", "Musk", "Banana")
dimensions <- stats::setNames(c(500, 1000, 2000, 25, 167, 2), targets)

atune_steps <- function(target) if (target %in% c("Musk", "Banana")) "2, 5, 7" else "1"
with_noise <- function(table, target, noise) table[table$target == target & table$noise == noise, ]
tuned <- function(table, target, noise = "tuned") {
  rows <- with_noise(table, target, noise)
  rows[rows$steps == atune_steps(target), ]
}
best_hmc <- function(table, target) {
  rows <- with_noise(table, target, "1")
  rows[which.min(rowSums(log(rows[measures]))), ]
}
figure <- function(x) prettyNum(signif(x, 3), big.mark = ",", scientific = FALSE)
beside <- function(ours, paper) {
  cells <- paste(figure(unlist(ours[measures])), "/", figure(unlist(paper[measures])))
  as.list(stats::setNames(cells, names(measures)))
}

headline_table <- function() {
  do.call(rbind, lapply(targets, function(target) {
    row <- function(sampler, pick) {
      rows <- lapply(both, pick, target)
      steps <- paste(unique(c(rows$ours$steps, rows$paper$steps)), collapse = " / ")
      data.frame(Target = target, Sampler = sampler, Steps = steps, beside(rows$ours, rows$paper))
    }
    rbind(row("AT-GHMC", tuned), row("best HMC", best_hmc))
  }))
}

worst_case_table <- function() {
  cost <- function(target, noise) tuned(both$ours, target, noise)$worst_case
  round(sapply(c(`AT-GHMC` = "tuned", `AT-HMC` = "1"), function(n) sapply(targets[4:6], cost, n)))
}

musk_table <- function() {
  rows <- runs[startsWith(runs$target, "Musk") & runs$steps == "2, 5, 7" & runs$noise == "tuned", ]
  cells <- lapply(split(rows, seq_len(nrow(rows))), beside, tuned(both$paper, "Musk"))
  whose <- ifelse(rows$step == "paper", "the paper's,", "tuned,")
  data.frame(
    `Prior sd` = ifelse(rows$target == "Musk", 2.5, 10),
    Step = paste(whose, figure(rows$step_upper)),
    do.call(rbind, lapply(cells, as.data.frame)), check.names = FALSE
  )
}

gaussian_table <- function() {
  rows <- do.call(rbind, lapply(targets[1:3], tuned, table = both$ours))
  draws <- rows$converged_at + pmax(1000, dimensions[rows$target])
  data.frame(
    Target = rows$target, Draws = figure(draws), `minESS per chain` = figure(3 * draws / rows$min),
    `Cost of it` = figure(rows$min), check.names = FALSE
  )
}

step_table <- function() {
  paper <- c(G1000 = 0.052, German = 0.160, Banana = 0.219)
  ours <- vapply(names(paper), function(target) tuned(both$ours, target)$step_upper, 0)
  round(rbind(Ours = ours, `The paper's` = paper), 3)
}

# The minESS costs of an experiment, with a column for each value of one setting.
by_setting <- function(rows, setting) {
  sampler <- paste0(rows$target, ifelse(rows$noise == "1", ", HMC", ", GHMC"))
  signif(tapply(rows$min, list(sampler, rows[[setting]]), identity), 3)
}

interval_table <- function() by_setting(runs[runs$experiment == "interval", ], "integrator")

h_lower_table <- function() {
  table <- by_setting(runs[runs$experiment == "h_lower", ], "h_lower")
  `colnames<-`(table, c("5% lower", "as derived", "5% higher"))
}

# Each gives the three REFs of a target in one table.
over_best_length <- function(table, target) {
  best_hmc(table, target)[measures] / tuned(table, target)[measures]
}
over_best_each <- function(table, target) {
  lapply(with_noise(table, target, "1")[measures], min) / tuned(table, target)[measures]
}
at_best_minimum <- function(table, target) {
  best <- function(rows) rows[which.min(rows$min), measures]
  best(with_noise(table, target, "1")) / best(with_noise(table, target, "tuned"))
}

plot_ref <- function(ratio, targets, title, key = FALSE) {
  ratios <- lapply(both, function(table) sapply(targets, function(x) unlist(ratio(table, x))))
  colours <- hcl.colors(3, "Dark 3")
  at <- log_bars(ratios$ours, colours, c(0.05, 100), main = title, ylab = "REF")
  points(at, log10(ratios$paper), pch = 16)
  if (key) legend("topright", names(measures), fill = colours, border = NA, bty = "n", horiz = TRUE)
}

mean_steps <- function(label, dim) {
  most <- c(D = 3, `5D` = 15, `6D` = 18, `D/3` = 1, `2D/3` = 2, `4D/3` = 4, `8D/3` = 8) / 3
  ifelse(label == "1", 1, ifelse(label == "2, 5, 7", 14 / 3, (1 + floor(most[label] * dim)) / 2))
}

plot_noise <- function(targets) {
  noises <- c("tuned", "0.1", "0.5", "0.9", "1")
  colours <- c("black", hcl.colors(4, "Dark 3"))
  panel <- function(target, measure) {
    rows <- both$ours[both$ours$target == target, ]
    rows <- data.frame(
      rows["noise"], steps = mean_steps(rows$steps, dimensions[[target]]),
      cost = rows[[measures[[measure]]]]
    )
    rows <- rows[order(rows$steps), ]
    plot(cost ~ steps, rows, log = "xy", type = "n", main = target, xlab = "Mean steps",
         ylab = paste("Gradients per", measure))
    for (i in seq_along(noises)) {
      lines(cost ~ steps, rows[rows$noise == noises[i], ], col = colours[i], lwd = 2)
    }
    chosen <- tuned(both$ours, target)
    points(mean_steps(chosen$steps, 0), chosen[[measures[[measure]]]], cex = 2)
  }
  labels <- c("ATune", paste("0 to", noises[2:4]), "HMC")
  with_key(
    c(length(targets), 3), Map(panel, rep(targets, each = 3), names(measures)), labels, colours
  )
}

plot_sweep <- function(targets) {
  theirs <- list(German = cbind(c(0.9, 0.8), c(28.8, 26.4)), Musk = cbind(8:9 / 10, c(249, 253)))
  sweep <- runs[runs$experiment == "sweep", ]
  integrators <- unique(sweep$integrator)
  colours <- c("black", rep(hcl.colors(3, "Dark 3"), 2))
  dashes <- c(3, 2, 2, 2, 1, 1, 1)
  panel <- function(target) {
    rows <- sweep[sweep$target == target, ]
    costs <- tapply(rows$min, list(rows$step, factor(rows$integrator, integrators)), identity)
    matplot(as.numeric(rownames(costs)), costs, type = "l", lty = dashes, lwd = 2, col = colours,
            log = "y", ylim = min(costs, na.rm = TRUE) * c(0.9, 4), main = target, xlab = "h / k",
            ylab = "Gradients per minESS")
    points(theirs[[target]], pch = 4, cex = 1.5, lwd = 2)
  }
  with_key(c(1, length(targets)), lapply(targets, panel), integrators, colours, lty = dashes)
}
