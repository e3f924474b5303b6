// Only for what a page cannot find out by trying.

export const IS_APPLE = /Mac|iPhone|iPad/.test(navigator.platform);
export const IS_FIREFOX = navigator.userAgent.includes("Firefox/");
