"""The experiments of the paper's section 7, on a cluster of network namespaces. See docs/paper.md."""
