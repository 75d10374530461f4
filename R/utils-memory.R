# Memory is counted before it is asked for, because Rust aborts the process where R raises an error.

has_room <- function(bytes) {
  bytes < available_memory() && call_rust(rust_can_allocate, bytes + 3e7)
}

# `what` begins the message, and `remedy` is its last sentence.
check_room <- function(bytes, what, remedy) {
  if (has_room(bytes)) {
    return(invisible())
  }
  size <- format(structure(bytes, class = "object_size"), units = "auto", standard = "SI")
  abort(
    what, " needs about ", size, " of memory, which is not available. ", remedy,
    class = "atune_memory_error"
  )
}

# Linux grants more memory than it has, so there the free amount and a container's limit count too.
available_memory <- function() {
  read <- function(path, pattern) {
    lines <- if (file.exists(path)) grep(pattern, readLines(path, warn = FALSE), value = TRUE)
    if (length(lines)) sum(as.numeric(gsub("\\D", "", lines))) else Inf
  }
  free <- 1024 * read("/proc/meminfo", "^(MemAvailable|SwapFree)")
  min(free, read("/sys/fs/cgroup/memory.max", "\\d"))
}

# What a chain reports is copied once more on its way into the fit.
check_room_for_columns <- function(draws, width) {
  if (as.double(draws) * width > 1e6) {
    check_room(
      16 * draws * width, paste("A chain of", counted(width, "derived value")),
      "Derive fewer values, or ask for fewer `draws` and use `thin` to run as long."
    )
  }
}

# An empty matrix for that.
room_for_columns <- function(draws, width, names) {
  check_room_for_columns(draws, width)
  matrix(NA_real_, draws, width, dimnames = list(NULL, names))
}
