export type { Chain, FetchFunction, HttpRequestInit, Interceptor } from './chain.js';
export type { RequestBody } from './request-body.js';
export { type ResponseInfo, responseInfo, withBody } from './response.js';
