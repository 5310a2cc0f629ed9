"""Published studies, computed afresh. Each module is a worked example of the API."""

PAPERS = {
    "hunter-caswell": "Hunter & Caswell (2005)",
    "martien": "Martien, Gregovich & Punt",
    "wilcox-donlan": "Wilcox & Donlan (2007)",
    "finkelstein": "Finkelstein et al. (2008)",
    "fletcher": "Fletcher et al. (2013)",
    "iwc-trials": "The IWC's single-stock trials",
    "pbr-trials": "Wade's PBR trials",
}
