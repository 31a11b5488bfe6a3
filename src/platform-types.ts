// The DOM library names these types globally, and `@types/node` does not. A declaration that a user's compiler reads takes
// them from here, where they are derived from globals that both have.

/** What `fetch` takes as a body. */
export type BodyInit = NonNullable<RequestInit['body']>;

/** What `fetch` takes as headers. */
export type HeadersInit = NonNullable<RequestInit['headers']>;

/** When `fetch` sends cookies. */
export type RequestCredentials = NonNullable<RequestInit['credentials']>;

/** A WebCrypto key. */
export type CryptoKey = Parameters<typeof crypto.subtle.encrypt>[1];

/** A directory of the File System API, or `never` where there is none. */
export type FileSystemDirectoryHandle = typeof globalThis extends {
  FileSystemDirectoryHandle: { prototype: infer Handle };
}
  ? Handle
  : never;
