# Returns a function that shows the chains' progress: warm-up from 0 to 1, sampling from 1 to 2.
# NULL closes the bar. The function returns TRUE, which tells the sampler to go on.
progress_reporter <- function(show, warmup_share) {
  if (!show) {
    return(function(progress) TRUE)
  }
  bar <- cli::cli_progress_bar(
    total = 1000, .auto_close = FALSE, auto_terminate = FALSE, status = "Warm-up",
    format = "{cli::pb_status} {cli::pb_bar} {cli::pb_percent} | {cli::pb_eta} left"
  )
  function(progress) {
    if (is.null(progress)) {
      if (!is.null(bar)) cli::cli_progress_done(bar)
      bar <<- NULL
    } else {
      done <- mean(warmup_share * pmin(progress, 1) + (1 - warmup_share) * pmax(progress - 1, 0))
      phase <- if (any(progress < 1)) "Warm-up" else "Sampling"
      cli::cli_progress_update(id = bar, set = floor(1000 * done), status = phase)
    }
    TRUE
  }
}
