import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.util.List;
import java.util.Properties;
import java.util.UUID;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.TrustManagerFactory;
import org.apache.thrift.TException;
import org.apache.thrift.protocol.TBinaryProtocol;
import org.apache.thrift.transport.TSocket;
import org.apache.thrift.transport.TTransportException;
import org.apache.thrift.transport.layered.TFramedTransport;
import stsvend.api.ApiException;
import stsvend.api.MeterConfigAdvice;
import stsvend.api.MeterConfigIn;
import stsvend.api.SessionOptions;
import stsvend.api.Token;
import stsvend.api.TokenApi;
import stsvend.api.token_apiConstants;

/**
 * Sells electricity to one meter through stsvend's Thrift API: a sale for each amount of kWh on standard
 * input. It keeps one connection and one access token, and renews each when it must. examples/README.md
 * says how to run it.
 */
public final class Vend {
  private interface Request<T> {
    T send(TokenApi.Client client) throws TException;
  }

  private final Properties settings = new Properties();
  private final SSLContext tls = SSLContext.getInstance("TLS");
  private TokenApi.Client client;
  private String accessToken = "";

  private Vend(Path clientFile) throws IOException, GeneralSecurityException {
    try (BufferedReader file = Files.newBufferedReader(clientFile)) {
      settings.load(file); // flat YAML reads as properties, but for its quotes
    }
    KeyStore authorities = KeyStore.getInstance(KeyStore.getDefaultType());
    authorities.load(null, null);
    try (InputStream pem = Files.newInputStream(Path.of(setting("ca_file")))) {
      for (Certificate each : CertificateFactory.getInstance("X.509").generateCertificates(pem)) {
        authorities.setCertificateEntry("ca" + authorities.size(), each);
      }
    }
    TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
    trust.init(authorities);
    tls.init(null, trust.getTrustManagers(), null);
  }

  private String setting(String name) {
    return settings.getProperty(name).replaceAll("^\"(.*)\"$", "$1");
  }

  private TokenApi.Client connect() throws TTransportException {
    try {
      SSLSocket socket = (SSLSocket) tls.getSocketFactory().createSocket();
      // Without this, Java takes a trusted certificate for any host.
      SSLParameters parameters = socket.getSSLParameters();
      parameters.setEndpointIdentificationAlgorithm("HTTPS");
      socket.setSSLParameters(parameters);
      socket.connect(new InetSocketAddress(setting("host"), Integer.parseInt(setting("port"))), 10_000);
      TSocket transport = new TSocket(socket);
      transport.setTimeout(60_000);
      return new TokenApi.Client(new TBinaryProtocol(new TFramedTransport(transport)));
    } catch (IOException error) {
      throw new TTransportException(error);
    }
  }

  private <T> T send(Request<T> request) throws TException {
    if (client == null) client = connect();
    try {
      return request.send(client);
    } catch (TTransportException error) {
      client.getInputProtocol().getTransport().close();
      client = null;
      throw error;
    }
  }

  private void signIn() throws TException {
    SessionOptions options = new SessionOptions().setVersion(token_apiConstants.ApiVersion);
    accessToken =
        send(api -> api.signInWithPassword("in", "local", setting("username"), setting("password"), options))
            .accessToken;
  }

  private <T> T call(Request<T> request) throws TException {
    try {
      return send(request);
    } catch (ApiException error) {
      if (!error.eCode.equals("EAuthentication.Token")) throw error;
    }
    signIn(); // a call with a stale access token did nothing, so it is safe to repeat
    return send(request);
  }

  /** The tokens of an earlier call. Empty if it issued none. */
  private List<Token> fetch(String sale) throws TException {
    try {
      return call(api -> api.fetchTokenResult("fetch", accessToken, sale));
    } catch (ApiException error) {
      if (!error.eCode.equals("ECacheMiss")) throw error;
      return List.of();
    }
  }

  private List<Token> vend(MeterConfigIn meter, double units) throws TException, InterruptedException {
    String sale = UUID.randomUUID().toString(); // the messageId; a real system stores it before it calls
    for (int attempt = 0; attempt < 5; attempt++) {
      Thread.sleep(250L * attempt);
      try {
        // Vending again without asking could sell the credit twice.
        List<Token> found = attempt > 0 ? fetch(sale) : List.of();
        if (!found.isEmpty()) return found;
        return call(api -> api.issueCreditToken(sale, accessToken, meter, (short) 0, units, 0, 0));
      } catch (ApiException | TTransportException error) {
        if (error instanceof ApiException refusal && !refusal.eCode.equals("EService")) throw error;
      }
    }
    throw new TException("The outcome of sale " + sale + " is unknown. Fetch it later.");
  }

  private void sell(MeterConfigIn meter, double kwh) throws TException, InterruptedException {
    List<Token> tokens = vend(meter, kwh * 10);
    MeterConfigAdvice advice = tokens.get(0).newConfig;
    if (advice != null) { // a real system stores this, or the next token will not work
      meter.setSgc(advice.toSgc).setKrn(advice.toKrn).setTi(advice.toTi).setKen(advice.toKen);
      System.out.println("The meter moves to key " + meter.sgc + "/" + meter.krn + ".");
    }
    // The customer needs them all, in this order.
    for (Token token : tokens) System.out.println(token.tokenDec + " " + token.description);
  }

  public static void main(String[] words) throws Exception {
    if (words.length != 4) fail("Usage: Vend CLIENT_YAML DRN SGC KRN");
    Vend service = new Vend(Path.of(words[0]));
    MeterConfigIn meter =
        new MeterConfigIn(words[1], (short) 11, (short) 2, Integer.parseInt(words[2]),
            Short.parseShort(words[3]), (short) 1, (short) 255);
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
    try {
      service.signIn();
      for (String kwh; (kwh = input.readLine()) != null; ) service.sell(meter, Double.parseDouble(kwh));
    } catch (ApiException refusal) {
      fail(refusal.eCode + ": " + refusal.eMsgEn);
    } catch (TException failure) {
      fail(failure.getMessage());
    }
  }

  private static void fail(String message) {
    System.err.println(message);
    System.exit(1);
  }
}
