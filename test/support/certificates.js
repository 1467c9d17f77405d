import { generateKeyPairSync } from "node:crypto";
import forge from "node-forge";
import { scratch, scriptFile } from "./child.js";

function issue(name, extensions, issuer) {
  const pair = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const key = pair.privateKey.export({ type: "pkcs1", format: "pem" });
  const certificate = forge.pki.createCertificate();
  certificate.publicKey = forge.pki.publicKeyFromPem(pair.publicKey.export({ type: "spki", format: "pem" }));
  certificate.serialNumber = `0${name.length}`.slice(-2);
  certificate.validity.notBefore = new Date(Date.now() - 86_400_000);
  certificate.validity.notAfter = new Date(Date.now() + 86_400_000);
  certificate.setSubject([{ name: "commonName", value: name }]);
  certificate.setIssuer([{ name: "commonName", value: issuer?.name ?? name }]);
  certificate.setExtensions(extensions);
  certificate.sign(forge.pki.privateKeyFromPem(issuer?.key ?? key), forge.md.sha256.create());
  return { name, key, cert: forge.pki.certificateToPem(certificate) };
}

/** A private CA, with a certificate for localhost and one for a client. `path` writes a PEM to a file. */
export function createCertificates() {
  const ca = issue("test CA", [{ name: "basicConstraints", cA: true }]);
  const altNames = [
    { type: 2, value: "localhost" },
    { type: 7, ip: "127.0.0.1" },
  ];
  const server = issue("localhost", [{ name: "subjectAltName", altNames }], ca);
  const client = issue("client", [{ name: "extKeyUsage", clientAuth: true }], ca);
  const path = (pem) => scriptFile(pem, "file.pem", scratch());
  const env = {
    OTEL_EXPORTER_OTLP_CERTIFICATE: path(ca.cert),
    OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE: path(client.cert),
    OTEL_EXPORTER_OTLP_CLIENT_KEY: path(client.key),
  };
  return { ca, server, client, path, env };
}
