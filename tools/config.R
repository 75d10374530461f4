# Finds Rust, checks its version and writes src/Makevars.

find_tool <- function(name) {
  home <- Sys.getenv(if (.Platform$OS.type == "windows") "USERPROFILE" else "HOME")
  found <- Sys.which(c(name, file.path(home, ".cargo", "bin", name)))
  if (!any(nzchar(found))) {
    stop("atune needs `", name, "`, which is not on the PATH. Install Rust first.", call. = FALSE)
  }
  normalizePath(dirname(found[nzchar(found)][1]), winslash = "/") |> file.path(name)
}

cargo <- find_tool("cargo")
banner <- system2(find_tool("rustc"), "--version", stdout = TRUE)
message("Using ", system2(cargo, "--version", stdout = TRUE), " and ", banner)
first_version <- function(text) numeric_version(regmatches(text, regexpr("\\d+\\.\\d+", text)))
needed <- first_version(read.dcf("DESCRIPTION", "SystemRequirements"))
if (first_version(banner) < needed) {
  stop("atune needs Rust ", needed, " or later. Run `rustup update`.", call. = FALSE)
}

windows <- .Platform$OS.type == "windows"
triple <- if (!windows) {
  ""
} else if (R.version$arch == "aarch64") {
  "aarch64-pc-windows-gnullvm"
} else {
  "x86_64-pc-windows-gnu"
}
vendored <- file.exists("src/rust/vendor.tar.xz")
# R's own reader needs no separate xz, which Windows and macOS lack.
if (vendored) utils::untar("src/rust/vendor.tar.xz", exdir = "src/rust/build", tar = "internal")

# In a clone, devtools and tools/test get a development build. It is quicker to make and slower to
# run, keeps its files for the next build, and rewrites the R wrappers of the Rust entries.
for_tests <- Sys.getenv("ATUNE_BUILD") == "tests"
for_devtools <- startsWith(basename(Sys.getenv("R_LIBRARY_DIR")), "devtools_install_")
developing <- (for_tests || for_devtools) && file.exists("tools/wrappers.R")
if (developing) message("This is a development build. Do not time it.")
# .ci/run knits the vignettes with the library that the tests have built.
reusing <- Sys.getenv("ATUNE_BUILD") == "reuse"
# tools/current-r builds the tarball with the development profile.
quick <- developing || reusing || Sys.getenv("ATUNE_BUILD") == "quick"
kept_target <- Sys.getenv("ATUNE_TARGET_DIR", if (developing) "rust/target" else "")

fields <- list(
  CARGO = if (reusing) "true" else cargo,
  TRIPLE = triple,
  TARGET_DIR = if (nzchar(kept_target)) kept_target else "rust/build/target",
  PROFILE = if (quick) "debug" else "release",
  SCRATCH = "rust/build",
  FINISH = if (developing) '"$(R_HOME)/bin$(R_ARCH_BIN)/Rscript" ../tools/wrappers.R $(SHLIB)',
  SYSTEM_LIBS = if (windows) "-lws2_32 -ladvapi32 -luserenv -lbcrypt -lntdll",
  PREPARE = c(
    "mkdir -p rust/build",
    # Rtools has no libgcc_eh, which rustc asks the linker for.
    if (windows) "&& touch rust/build/libgcc_eh.a"
  ),
  ENVIRONMENT = c(
    if (vendored) "CARGO_HOME=\"`pwd`/rust/build/cargo\"",
    if (windows) "LIBRARY_PATH=\"$${LIBRARY_PATH};`pwd`/rust/build\"",
    if (windows) "CARGO_TARGET_X86_64_PC_WINDOWS_GNU_LINKER=x86_64-w64-mingw32.static.posix-gcc"
  ),
  FLAGS = c(
    if (!quick) "--release",
    # The core's tests switch on features of its crates, so the two are built together.
    if (developing && for_tests) "--workspace --test core",
    if (vendored) "--offline -j 2",
    if (windows) paste("--target", triple),
    # A third copy of each kernel adds a fifth to the build, so development does without.
    if (first_version(banner) >= "1.89" && !quick) "--features avx512"
  )
)
text <- readLines("src/Makevars.in")
for (name in names(fields)) {
  text <- gsub(paste0("@", name, "@"), paste(fields[[name]], collapse = " "), text, fixed = TRUE)
}
# In binary mode, lines end in a plain line feed on Windows too, as make needs.
makevars <- file(if (windows) "src/Makevars.win" else "src/Makevars", "wb")
writeLines(text, makevars)
close(makevars)
