# The one sdsim process of an R session, and the messages that go over its pipes.

state <- new.env(parent = emptyenv())

INSTALL <- paste(
  "Install it with 'python3 -m pip install .' in a copy of sdsim's source, and put the program",
  "sdsim on the PATH, or name it with Sys.setenv(SDSIM = \"/path/to/sdsim\")."
)

fail <- function(..., kind = "input") {
  stop(errorCondition(paste0(...), class = c(paste0("sdsim_", kind), "sdsim_error")))
}

program <- function() {
  named <- Sys.getenv("SDSIM")
  found <- Sys.which(if (nzchar(named)) path.expand(named) else "sdsim")
  if (!nzchar(found)) {
    where <- if (nzchar(named)) paste0("at '", named, "', which SDSIM names") else "on the PATH"
    fail("The program sdsim was not found ", where, ". ", INSTALL, kind = "missing")
  }
  unname(found)
}

# A later sdsim keeps all that an earlier package uses, but not the other way round.
check_version <- function(version, path) {
  own <- utils::packageVersion("sdsim")
  theirs <- numeric_version(sub("[^0-9.].*", "", version), strict = FALSE)
  said <- paste0("The R package has version ", own, ", but ", path, " has version ", version, ".")
  if (is.na(theirs) || theirs < own) fail(said, " ", INSTALL, kind = "version")
  if (theirs > own) warning(said, " Install the R package that came with it.", call. = FALSE)
}

restore_seed <- function(seed, place = globalenv()) {
  place$.Random.seed <- seed
  if (is.null(seed)) rm(".Random.seed", envir = place)
}

start_process <- function() {
  path <- program()
  # processx draws random numbers, which would shift those of a seeded script.
  seed <- get0(".Random.seed", globalenv())
  # Or else processx would keep the package parallel from hearing of its workers' ends.
  Sys.setenv(PROCESSX_NOTIFY_OLD_SIGCHLD = "true")
  log <- if (interactive() && isatty(stderr())) "" else tempfile("sdsim", fileext = ".log")
  # Without cleanup, as a forked worker must not kill it. It ends when its input closes.
  process <- processx::process$new(
    path, "--pipe",
    stdin = "|", stdout = "|", stderr = log, cleanup = FALSE, encoding = "UTF-8"
  )
  restore_seed(seed)
  link <- list(process = process, log = log, pid = Sys.getpid(), id = tempfile(""))
  on.exit(if (!identical(state$link$id, link$id)) end_process(link))
  version <- tryCatch(jsonlite::parse_json(read_line(link))$version, error = identity)
  if (!is.character(version)) {
    said <- processx::run(path, "--version", error_on_status = FALSE)$stdout
    if (grepl("^sdsim [0-9]", said)) check_version(trimws(sub("sdsim", "", said)), path)
    fail(path, " does not answer as sdsim does. ", last_words(link), INSTALL, kind = "missing")
  }
  state$link <- link
  withCallingHandlers(check_version(version, path), error = function(e) state$link <- NULL)
  link
}

# A forked worker inherits the link of its parent, and starts a process of its own.
current_link <- function() {
  link <- state$link
  if (is.null(link) || link$pid != Sys.getpid()) start_process() else link
}

end_process <- function(link) {
  process <- link$process
  if (identical(state$link$id, link$id)) state$link <- NULL
  if (process$is_alive()) {
    process$interrupt() # so that it removes any file that is half written
    process$wait(2000)
  }
  process$kill()
}

last_words <- function(link) {
  said <- if (file.exists(link$log)) utils::tail(readLines(link$log, warn = FALSE), 1)
  if (length(said)) paste0("Its last message was: ", said, " ") else ""
}

died <- function(link) {
  fail(
    "The sdsim process has ended unexpectedly. ", last_words(link),
    "The next call starts a new one.",
    kind = "process"
  )
}

write_line <- function(link, line) {
  pipe <- link$process$get_input_connection()
  rest <- charToRaw(enc2utf8(paste0(line, "\n")))
  while (length(rest)) {
    part <- seq_len(min(length(rest), 2^20))
    left <- tryCatch(processx::conn_write(pipe, rest[part]), error = function(e) died(link))
    rest <- c(left, rest[-part])
    if (length(left)) Sys.sleep(0.001)
  }
}

read_line <- function(link) {
  pipe <- link$process$get_output_connection()
  parts <- character()
  repeat {
    processx::poll(list(pipe), 200L)
    part <- processx::conn_read_chars(pipe)
    parts[length(parts) + 1] <- part
    if (endsWith(part, "\n")) return(paste(parts, collapse = ""))
    if (!nzchar(part) && !processx::conn_is_incomplete(pipe)) died(link)
  }
}

# What a function that is being verified gives for one scenario.
value_of <- function(fun, scenario) {
  tryCatch(
    {
      value <- do.call(fun, scenario)
      is_number <- is.numeric(value) && length(value) == 1 && is.finite(value)
      list(value = if (is_number) as.numeric(value) else substr(deparse(value, nlines = 1), 1, 60))
    },
    error = function(e) list(fault = conditionMessage(e))
  )
}

# Sends a request, and gives its answer. After an interrupt the pipes are in an unknown state, so
# the process is ended.
exchange <- function(request, fun = NULL, simplify = FALSE) {
  request$folder <- request[["folder"]] %or% getwd()
  line <- as_json(request)
  link <- current_link()
  answer <- NULL
  on.exit(if (is.null(answer)) end_process(link))
  repeat {
    write_line(link, line)
    message <- jsonlite::parse_json(read_line(link), simplifyVector = simplify)
    if (is.null(message[["call"]])) break
    line <- as_json(value_of(fun, message[["call"]]))
  }
  answer <- message
  if (!is.null(answer[["error"]])) fail(answer[["error"]], kind = answer[["kind"]])
  for (said in answer[["warnings"]]) warning(warningCondition(said, class = "sdsim_warning"))
  c(answer, link = link$id)
}

.onUnload <- function(libpath) {
  if (identical(state$link$pid, Sys.getpid())) end_process(state$link)
}
