//! Cuts a logical plan into tasks and partitions and places them on nodes.
