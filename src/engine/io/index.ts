// A task thread imports this, so that it knows the functions that sources and sinks call by name.
import "./text-reader.js";
import "./text-sink.js";
