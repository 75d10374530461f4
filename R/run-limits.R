# Refuses a run that cannot fit. The fit will have so many `columns`, if that is known.
check_memory <- function(model, settings, draws, chains, cores, columns = NULL) {
  dim <- length(model$parameters)
  workers <- min(cores, chains)
  sampler <- settings$sampler
  dense <- identical(sampler[["metric"]], "dense") || is.matrix(sampler$mass_matrix)
  hessian <- isTRUE(sampler$frequencies) && settings$warmup > 0
  # Up to this dimension, the default warm-up may form square matrices unasked.
  side <- if (dense || hessian || dim <= 1500) dim else 0
  window <- min(settings$warmup * if (sampler$kind == "paper") 0.1 else 0.55, 4000)
  # Counts of doubles at the peak, with the copies that cross to R.
  needs <- 8 * c(
    draws = 3 * draws * chains * (dim + 9),
    matrices = side^2 * (12 * workers + 6 * chains),
    warmup = dim * (10 * window * workers + 50 * chains),
    data = model_traits(model)$data_size,
    derived = draws * (chains + 2) * max(0, columns - dim),
    evaluators = workers * model_traits(model)$thread_size
  )
  # Its text is made only if it is needed.
  delayedAssign("remedy", switch(names(which.max(needs)),
    draws = paste0(
      counted(draws, "draw"), " x ", counted(chains, "chain"), " x ", counted(dim, "parameter"),
      ". Ask for fewer `draws` or `chains`, and use `thin` to run as long"
    ),
    matrices = paste0(
      "a ", if (hessian) "Hessian" else "dense metric", " of ", side, " x ", side, ". Use ",
      if (hessian) "`frequencies = FALSE`" else "`metric = \"low_rank\"` or `\"diagonal\"`"
    ),
    warmup = paste0("the warm-up of ", counted(dim, "parameter"), ". Lower `warmup` or `cores`"),
    data = "a copy of the model's data. Use fewer rows or columns",
    derived = paste0(
      counted(draws, "draw"), " x ", counted(chains, "chain"), " x ",
      counted(columns - dim, "derived value"), ". Derive fewer, or ask for fewer `draws`"
    ),
    evaluators = "the compiled density on each core. Lower `cores`, or a solver's `maxsteps`"
  ))
  check_room(sum(needs), "This run", paste0("Most is for ", remedy, "."))
}
