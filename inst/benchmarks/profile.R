# The share of a whole call that is spent outside the model's gradient, by Linux's perf.
# Usage: Rscript profile.R FOLDER. README.md describes the folder.
#
# Install atune with CARGO_PROFILE_RELEASE_DEBUG=line-tables-only first.

source("common.R")

# Each sample's address in the package's library, or NA if it lies elsewhere.
sampled_addresses <- function(code) {
  file <- tempfile()
  perf <- processx::process$new("perf", c("record", "-o", file, "-p", Sys.getpid()))
  Sys.sleep(1)
  force(code)
  perf$interrupt()
  perf$wait()
  samples <- system2("perf", c("script", "-F", "ip,dso", "-i", file), stdout = TRUE)
  start <- grep("atune.so", readLines("/proc/self/maps"), value = TRUE)[1]
  number <- function(text) as.numeric(paste0("0x", sub("^ *([0-9a-f]+).*", "\\1", text)))
  ifelse(grepl("atune.so", samples), number(samples) - number(start), NA)
}

share_outside <- function(model, runs) {
  atune::atune(model, seed = 0)
  addresses <- sampled_addresses(for (seed in seq_len(runs)) atune::atune(model, seed = seed))
  lines <- system2(
    "addr2line", c("-a", "-i", "-e", getLoadedDLLs()$atune[["path"]]), stdout = TRUE,
    input = sprintf("%x", as.integer(stats::na.omit(addresses)))
  )
  inside <- tapply(grepl("core/src/models/", lines), cumsum(startsWith(lines, "0x")), any)
  1 - sum(inside) / length(addresses)
}

runs <- c(german = 50, musk = 5)
models <- lapply(names(runs), function(name) logistic_model(logistic_data(argument(1), name)))
show_table(data.frame(name = names(runs), outside = unlist(Map(share_outside, models, runs))))
