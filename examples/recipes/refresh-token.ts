import { HttpClient } from 'millrace/http';

/** A client for the API at `baseUrl`. However many calls find the token expired, they share one `refresh`. */
export function createApiClient(baseUrl: string, token: string, refresh: () => Promise<string>): HttpClient {
  const { origin } = new URL(baseUrl);
  let refreshing: Promise<unknown> | undefined;

  return new HttpClient({
    baseUrl,
    interceptors: [
      ({ request, proceed }) => {
        if (new URL(request.url).origin === origin) request.headers.set('Authorization', `Bearer ${token}`);
        return proceed(request);
      },
    ],
    async authenticator(_response, request) {
      // A call that was refused an older token needs only the present one.
      if (request.headers.get('Authorization') === `Bearer ${token}`) {
        refreshing ??= refresh()
          .then((fresh) => (token = fresh))
          .finally(() => (refreshing = undefined));
      }
      await refreshing;
      request.headers.set('Authorization', `Bearer ${token}`);
      return request;
    },
  });
}
